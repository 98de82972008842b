%Mat Object: 1 MPI process
%  type: seqaij
% Size = 3 3 
% Nonzeros = 7 
zzz = zeros(7,3);
zzz = [
1 1  4.5000e+00
1 2  -1.2500e+00
2 1  -1.2500e+00
2 2  3.0000e+00
2 3  5.0000e-01
3 2  5.0000e-01
3 3  2.0000e+03
];
 Mat_0x84000000_0 = spconvert(zzz);
