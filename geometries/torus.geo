// A ring round the z axis, centred on the origin. Volume: 2 pi^2 tube_radius^2 bend_radius.
SetFactory("OpenCASCADE");
DefineConstant[
  tube_radius = {1, Name "Parameters/tube_radius", Units "length"},
  bend_radius = {3, Name "Parameters/bend_radius", Units "length"}
];
If (tube_radius <= 0 || bend_radius <= tube_radius)
  Error("tube_radius must be positive and less than bend_radius"); Abort;
EndIf

Torus(1) = {0, 0, 0, bend_radius, tube_radius};
Mesh.MeshSizeFromCurvature = 16;
