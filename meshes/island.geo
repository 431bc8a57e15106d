// An island of radius 450 m with a lagoon, in UTM coordinates.
SetFactory("OpenCASCADE");
Disk(1) = {500500, 4000500, 0, 450};
Disk(2) = {500650, 4000600, 0, 100};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
Mesh.MeshSizeMax = 20;
