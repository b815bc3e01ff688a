"""The real server and an emulated fleet together, on a fast clock."""
