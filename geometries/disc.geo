// An open disc in z = 0, centred on the origin: a sheet, whose material must be pec. Area: pi radius^2.
SetFactory("OpenCASCADE");
DefineConstant[
  radius = {1, Name "Parameters/radius", Units "length"}
];
If (radius <= 0)
  Error("radius must be positive"); Abort;
EndIf

Disk(1) = {0, 0, 0, radius};
Mesh.MeshSizeFromCurvature = 24;
