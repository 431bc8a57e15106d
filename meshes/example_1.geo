// The square [0, 2] x [0, 2] of the Poisson paper's Example 1, in even triangles.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 2, 2};
Mesh.MeshSizeMax = 0.03;
