// A ball centred on the origin, "core", under a cap of even thickness round +z, "cap".
// half_angle is in degrees from +z to the cap's rim, which is cut along the radii: flat for 90.
// Volumes: 4/3 pi radius^3, and 2/3 pi ((radius + thickness)^3 - radius^3) (1 - cos half_angle).
SetFactory("OpenCASCADE");
DefineConstant[
  radius = {1, Name "Parameters/radius", Units "length"},
  thickness = {0.2, Name "Parameters/thickness", Units "length"},
  half_angle = {90, Name "Parameters/half_angle"}
];
If (radius <= 0 || thickness <= 0 || half_angle <= 0 || half_angle >= 180)
  Error("radius and thickness must be positive, and half_angle between 0 and 180 degrees"); Abort;
EndIf

outer = radius + thickness;
latitude = Pi / 2 - half_angle * Pi / 180;
Sphere(1) = {0, 0, 0, radius};
If (half_angle == 90)
  Sphere(2) = {0, 0, 0, outer, 0, Pi / 2};
Else
  // The cone from the centre through the rim cuts out the cap, or what the cap leaves bare.
  height = outer * Sin(latitude);
  Sphere(3) = {0, 0, 0, outer, latitude, Pi / 2};
  Cone(4) = {0, 0, 0, 0, 0, height, 0, outer * Cos(latitude)};
  If (half_angle < 90)
    BooleanUnion(2) = { Volume{3}; Delete; }{ Volume{4}; Delete; };
  Else
    BooleanDifference(2) = { Volume{3}; Delete; }{ Volume{4}; Delete; };
  EndIf
EndIf
BooleanDifference(5) = { Volume{2}; Delete; }{ Volume{1}; };
BooleanFragments{ Volume{1, 5}; Delete; }{ }
Physical Volume("core", 1) = {1};
Physical Volume("cap", 2) = {5};
Mesh.MeshSizeFromCurvature = 24;
