"""The bundled equations and methods, one file each. Installed as `splitcore_plugins`."""
