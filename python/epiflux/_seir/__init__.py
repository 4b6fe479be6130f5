"""The parts of a SEIR model. Each checks what a call or a file gives, and lowers it for the core."""
