"""`Results`, the stored points, the output folder and the formats of its files. It takes plain data."""
