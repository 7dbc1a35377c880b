// A sphere, centred on the origin. Volume: 4/3 pi radius^3.
DefineConstant[
  radius = {1, Name "Parameters/radius", Units "length"}
];
If (radius <= 0)
  Error("radius must be positive"); Abort;
EndIf

// When bemplugin meshes, it sets bem_size to the panel size, or to 0 if that varies from place to place.
If (!Exists(bem_size))
  SetFactory("OpenCASCADE");
  Sphere(1) = {0, 0, 0, radius};
  Mesh.MeshSizeFromCurvature = 24;
Else
  // The same sphere as 12 rhombi has no poles. With 2 n^2 panels on each, the mesh has the symmetry
  // of a cube and feels no spurious torque.
  Point(100) = {0, 0, 0};

  // Points 1 to 6 lie on +x, -x, +y, -y, +z, -z.
  For axis In {0:2}
    For side In {0:1}
      r = radius * (1 - 2 * side);
      Point(1 + 2 * axis + side) = {r * (axis == 0), r * (axis == 1), r * (axis == 2)};
    EndFor
  EndFor

  // Points 10 to 17 are the cube's corners. Corner c has an arc 10 (c + 1) + axis to each nearest axis point.
  For c In {0:7}
    bit[] = {c % 2, Floor(c / 2) % 2, Floor(c / 4)};
    r = radius / Sqrt(3);
    Point(10 + c) = {r * (1 - 2 * bit[0]), r * (1 - 2 * bit[1]), r * (1 - 2 * bit[2])};
    For axis In {0:2}
      Circle(10 * (c + 1) + axis) = {10 + c, 100, 1 + 2 * axis + bit[axis]};
    EndFor
  EndFor
  If (bem_size > 0)
    n = Max(bem_per_turn > 0 ? 1 : 2, Round(1.2 * Max(radius / bem_size, bem_per_turn / (2 * Pi))));
    Transfinite Curve{:} = n + 1;
  ElseIf (bem_per_turn > 0)
    Mesh.MeshSizeMax = 2 * Pi * radius / bem_per_turn;
  EndIf

  // One rhombus lies across each edge of the cube, from corner c to corner d, and is split along that edge.
  For c In {0:7}
    bit[] = {c % 2, Floor(c / 2) % 2, Floor(c / 4)};
    For axis In {0:2}
      If (bit[axis] == 0)
        d = c + 2^axis; p = (axis + 1) % 3; q = (axis + 2) % 3;
        face = 3 * c + axis + 1;
        Curve Loop(face) = {10 * (c + 1) + p, -(10 * (d + 1) + p), 10 * (d + 1) + q, -(10 * (c + 1) + q)};
        Surface(face) = {face} In Sphere {100};
        If (bem_size > 0)
          Transfinite Surface{face} = {10 + c, 1 + 2 * p + bit[p], 10 + d, 1 + 2 * q + bit[q]} Right;
        EndIf
      EndIf
    EndFor
  EndFor
  Surface Loop(1) = Surface{:};
  Volume(1) = {1};
EndIf
