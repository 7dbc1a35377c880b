// A cylinder along z with hemispherical caps, centred on the origin; length is from tip to tip.
// Volume: pi radius^2 (length - 2/3 radius).
SetFactory("OpenCASCADE");
DefineConstant[
  radius = {1, Name "Parameters/radius", Units "length"},
  length = {6, Name "Parameters/length", Units "length"}
];
If (radius <= 0 || length < 2 * radius)
  Error("radius must be positive, and length (from tip to tip) at least twice the radius"); Abort;
EndIf

half = length / 2 - radius;
If (half < 1e-6 * radius)
  Sphere(1) = {0, 0, 0, radius};
Else
  Cylinder(1) = {0, 0, -half, 0, 0, 2 * half, radius};
  Sphere(2) = {0, 0, half, radius, 0, Pi / 2};
  Sphere(3) = {0, 0, -half, radius, -Pi / 2, 0};
  BooleanUnion{ Volume{1}; Delete; }{ Volume{2, 3}; Delete; }
EndIf
Mesh.MeshSizeFromCurvature = 16;
