function kmverify_warn_if_hidden()
%KMVERIFY_WARN_IF_HIDDEN  Say so if the script's own file or path has kept calls from the wrappers,
%   or if a plot has ended it.
  if ~isempty(strfind(lasterr(), 'graphics toolkit'))
    fprintf(2, ['kmverify: this Octave cannot plot, so later calls were not made. ', ...
                'Run it again after: apt install gnuplot-nox fonts-freefont-otf\n']);
  end
  for routine = {'place', 'acker'}
    file = which(routine{1});
    if exist(file, 'file') && ~exist(fullfile(fileparts(file), 'kmverify_record.m'), 'file')
      fprintf(2, 'kmverify: %s hides the wrapper, so its calls were not seen\n', file);
    end
  end
end
