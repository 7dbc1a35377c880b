// Two equal spheres fused along z, centred on the origin; separation is the distance between their centres.
// Volume: 4/3 pi radius^3 + pi separation (radius^2 - separation^2 / 12).
SetFactory("OpenCASCADE");
DefineConstant[
  radius = {1, Name "Parameters/radius", Units "length"},
  separation = {1.6, Name "Parameters/separation", Units "length"}
];
If (radius <= 0 || separation <= 0 || separation >= 2 * radius)
  Error("radius must be positive, and separation between 0 and twice the radius for the spheres to fuse"); Abort;
EndIf

neck = Asin(separation / (2 * radius));
Sphere(1) = {0, 0, separation / 2, radius, -neck, Pi / 2};
Sphere(2) = {0, 0, -separation / 2, radius, -Pi / 2, neck};
BooleanUnion{ Volume{1}; Delete; }{ Volume{2}; Delete; }
Mesh.MeshSizeFromCurvature = 16;
