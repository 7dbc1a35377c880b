// A sphere as a user would write it, turned so that its mesh has no symmetry to hide errors.
SetFactory("OpenCASCADE");
DefineConstant[radius = 1, turn = 0.7];
Sphere(1) = {0, 0, 0, radius};
Rotate {{1, 2, 3}, {0, 0, 0}, turn} { Volume{1}; }
