"""The models: a folder for each family. The rest of the package uses them through `base.Model`."""
