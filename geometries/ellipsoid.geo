// An ellipsoid with these semi-axes, centred on the origin. Volume: 4/3 pi radius_x radius_y radius_z.
SetFactory("OpenCASCADE");
DefineConstant[
  radius_x = {1, Name "Parameters/radius_x", Units "length"},
  radius_y = {1, Name "Parameters/radius_y", Units "length"},
  radius_z = {2, Name "Parameters/radius_z", Units "length"}
];
If (radius_x <= 0 || radius_y <= 0 || radius_z <= 0)
  Error("radius_x, radius_y and radius_z must be positive"); Abort;
EndIf

Sphere(1) = {0, 0, 0, 1};
// Gmsh meshes eight octants far faster than one face that runs right round.
For c In {11:13}
  Circle(c) = {0, 0, 0, 1};
EndFor
Rotate {{1, 0, 0}, {0, 0, 0}, Pi / 2} { Curve{12}; }
Rotate {{0, 1, 0}, {0, 0, 0}, Pi / 2} { Curve{13}; }
BooleanFragments { Volume{1}; Delete; } { Curve{11:13}; Delete; }
Dilate {{0, 0, 0}, {radius_x, radius_y, radius_z}} { Volume{1}; }
Mesh.MeshSizeFromCurvature = 24;
