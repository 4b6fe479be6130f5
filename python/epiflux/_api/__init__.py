"""The classes through which users reach the layers below."""
