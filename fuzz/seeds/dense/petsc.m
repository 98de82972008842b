%Vec Object: 1 MPI process
%  type: seq
Vec_0x84000000_1 = [
1.0000e+00
0.0000e+00
2.5000e+00
];
