function K = octave_place(A, B, poles, time, alpha)
%OCTAVE_PLACE  Octave's place, with what its second output reports counted as a warning.

  if strcmp(time, 'discrete')
    [K, info] = place(ss(A, B, eye(rows(A)), 0, 1), poles, alpha);
  else
    [K, info] = place(A, B, poles, alpha);
  end
  if info.nap < numel(poles)
    warning('info reports %d unreachable and %d fixed eigenvalue(s)', info.nup, info.nfp);
  end
end
