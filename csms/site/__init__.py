"""One site as plain objects: events and the time go in, commands come out. No I/O."""
