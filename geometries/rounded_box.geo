// A box centred on the origin, with its edges and corners rounded to edge_radius (0 leaves them sharp).
// Volume, with r = edge_radius and a, b, c = the sizes less 2 r:
//   a b c + 2 r (a b + b c + c a) + pi r^2 (a + b + c) + 4/3 pi r^3.
SetFactory("OpenCASCADE");
DefineConstant[
  size_x = {2, Name "Parameters/size_x", Units "length"},
  size_y = {2, Name "Parameters/size_y", Units "length"},
  size_z = {2, Name "Parameters/size_z", Units "length"},
  edge_radius = {0.3, Name "Parameters/edge_radius", Units "length"}
];
thinnest = Min(size_x, Min(size_y, size_z));
If (thinnest <= 0)
  Error("size_x, size_y and size_z must be positive"); Abort;
EndIf
If (edge_radius < 0 || 2 * edge_radius >= thinnest)
  Error("edge_radius must be 0 or more, and less than half of the smallest size"); Abort;
EndIf

Box(1) = {-size_x / 2, -size_y / 2, -size_z / 2, size_x, size_y, size_z};
If (edge_radius > 0)
  Fillet{1}{Curve{:}}{edge_radius}
EndIf
Mesh.MeshSizeFromCurvature = 12;
