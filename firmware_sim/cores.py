"""The 32-bit cores: how zig builds for each, and what is needed to count its instructions."""

from dataclasses import dataclass
from pathlib import Path

from .compilers import FOR_SIZE, build, zig
from .errors import TargetFailed

LINKER_SCRIPT = "sendwhen_chip.ld"


@dataclass(frozen=True)
class Core:
    triple: str
    cpu: str

    @property
    def is_arm(self) -> bool:
        return self.triple.startswith("thumb")

    def link(self, workshop: Path, sources: list[str], entry: str) -> Path:
        """Build an image from files in `workshop`, with the compiler's helper functions only if it calls one."""
        command = [*(zig() or ["zig", "cc"]), "-target", self.triple, f"-mcpu={self.cpu}", *FOR_SIZE, "-ffreestanding"]
        command += ["-fomit-frame-pointer", "-fno-unwind-tables", "-g", f"-Wl,-T,{LINKER_SCRIPT}", f"-Wl,-e,{entry}"]
        command += [*sources, "-o", "firmware.elf"]
        try:
            build([*command, "-nostdlib"], workshop)
        except TargetFailed as failure:
            if "undefined symbol" not in str(failure):
                raise
            build(command, workshop)
        return workshop / "firmware.elf"

    def instructions_in(self, code: bytes) -> int:
        count = at = 0
        while at < len(code):
            wide = code[at + 1] >= 0xE8 if self.is_arm else code[at] & 3 == 3
            at, count = at + (4 if wide else 2), count + 1
        return count


CORTEX_M0 = Core("thumb-freestanding-eabi", "cortex_m0plus")
CORTEX_M4 = Core("thumb-freestanding-eabi", "cortex_m4")
RV32 = Core("riscv32-freestanding-none", "generic_rv32+m+c")
