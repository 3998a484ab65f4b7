"""The source files and manifests of an output folder, from templates."""
