"""The output folder, the stored points, and the formats of the result files."""
