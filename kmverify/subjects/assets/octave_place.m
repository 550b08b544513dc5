function K = octave_place(A, B, poles)
%OCTAVE_PLACE  Octave's place, with what its second output reports counted as a warning.

  [K, info] = place(A, B, poles);
  if info.nap < rows(A)
    warning('info reports %d unreachable and %d fixed eigenvalue(s)', info.nup, info.nfp);
  end
end
