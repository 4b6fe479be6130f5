"""What users build to describe a run besides its model: contacts, tables, stay times and the solver."""
