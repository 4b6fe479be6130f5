"""The parts of a SEIR model. Each checks what users give, in a call or in a file, and lowers it for the core."""
