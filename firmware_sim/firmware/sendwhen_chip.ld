/* The memory of the micro:bit's nRF51822, which serves for every emulated 32-bit core. */
MEMORY {
    FLASH (rx) : ORIGIN = 0, LENGTH = 256K
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 16K
}

SECTIONS {
    .vectors : { KEEP(*(.vectors)) } > FLASH
    .meter 0x100 : { *(.text.sendwhen_meter) . = ALIGN(16); } > FLASH
    .text : { *(.text .text.* .rodata .rodata.* .srodata .srodata.*) } > FLASH
    .data : { *(.data .data.* .sdata .sdata.*) } > RAM
    .bss : { *(.bss .bss.* .sbss .sbss.* COMMON) } > RAM
    /DISCARD/ : { *(.ARM.exidx* .ARM.extab* .eh_frame*) }
}
