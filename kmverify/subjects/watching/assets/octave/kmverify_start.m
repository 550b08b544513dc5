function kmverify_start()
%KMVERIFY_START  Make Octave ready for a script that may have been written for MATLAB.

  folder = getenv('KMVERIFY_RUN');
  assets = fileparts(fileparts(mfilename('fullpath')));
  if isempty(pkg('list', 'control'))
    fprintf(2, ['kmverify: Octave lacks its control package. Install octave-control, ', ...
                'or run "pkg install -forge control" in Octave\n']);
  end
  % MATLAB loads its toolboxes unasked. Loading a package again later does not move it on the path.
  for name = {'control', 'signal', 'symbolic'}
    if ~isempty(pkg('list', name{1}))
      pkg('load', name{1});
    end
  end

  % No window opens, and nothing waits for one to be looked at.
  set(0, 'defaultfigurevisible', 'off');
  pause('off');
  addpath(fullfile(folder, 'matlab_drawing'), '-end');
  if ~can_draw()
    stop_drawing(folder);
  end
  addpath(fullfile(assets, 'matlab'));
  addpath(fullfile(folder, 'local_functions'));

  % Only the first process saves its variables, so that no subprocess does so in its place.
  if ~isempty(getenv('KMVERIFY_FIRST'))
    unsetenv('KMVERIFY_FIRST');
    atexit('kmverify_ending');
  end
  lasterr('');
end

function yes = can_draw()
  % A toolkit may be there and still fail, for want of a display or of fonts.
  yes = ~isempty(available_graphics_toolkits());
  if yes
    before = warning('off', 'all');
    try
      title(axes(figure()), 'x');
    catch
      yes = false;
    end
    close('all');
    warning(before);
  end
end

function stop_drawing(folder)
  % Those that also compute, such as STEP, are still needed when their outputs are asked for.
  originals = struct();
  for file = readdir(fullfile(folder, 'computing')).'
    [~, name, suffix] = fileparts(file{1});
    if strcmp(suffix, '.m')
      originals.(name) = str2func(name);
    end
  end
  setappdata(0, 'kmverify_originals', originals);
  addpath(fullfile(folder, 'drawing'), fullfile(folder, 'computing'));
end
