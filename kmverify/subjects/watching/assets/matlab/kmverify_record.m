function results = kmverify_record(routine, inputs, wanted)
%KMVERIFY_RECORD  Call the real PLACE or ACKER, and record the call, in MATLAB or Octave.
%   Put this folder first on the path, with ADDPATH, and run your code as usual.
%   In Octave, do that after "pkg load control". Each call is added to calls.jsonl
%   in this folder, or to the file that the environment variable KMVERIFY_CALLS
%   names. Judge them with "kmverify run calls.jsonl", on any machine.

  folder = fileparts(mfilename('fullpath'));
  stack = dbstack('-completenames');
  depth = sum(strcmp({stack.name}, 'kmverify_record'));
  if depth > 2
    error('kmverify:path', 'the wrappers must not be in the current folder; use addpath');
  end
  record = sprintf('"format": 1, "routine": "%s", %s', routine, caller(stack));

  % Off the path, these wrappers give way to the real routines, so an inner call is not counted.
  entry = path_entry(folder);
  rmpath(entry);
  restore = onCleanup(@() addpath(entry));
  if depth > 1  % another copy of the wrappers is recording this call
    results = outputs(routine, inputs, wanted);
    return
  end
  try
    results = outputs(routine, inputs, wanted);
  catch failure
    append(folder, [record, ', "raised": ', quoted(failure.message)]);
    rethrow(failure);
  end
  try
    fields = [request(routine, inputs), ', "K": ', matrix_text(results{1})];
  catch failure
    fields = ['"unread": ', quoted(failure.message)];
  end
  append(folder, [record, ', ', fields]);
end

function results = outputs(routine, inputs, wanted)
  results = cell(1, max(wanted, 1));
  if wanted == 3 && is_octave() && strcmp(routine, 'place') && isnumeric(inputs{1})
    % MATLAB's [K, precision, message] = place(A, B, p), which Octave's lacks.
    K = feval(routine, inputs{:});
    [precision, message] = accuracy(inputs{1} - inputs{2} * K, inputs{3});
    results = {K, precision, message};
  else
    [results{:}] = feval(routine, inputs{:});
  end
end

function [precision, message] = accuracy(loop, poles)
  % The correct digits of the worst pole, and a message if it is over 10% off. No verdict uses these.
  worst = Inf;
  if all(isfinite(loop(:)))
    poles = poles(:).';
    sizes = abs(poles);
    sizes(sizes == 0) = 1;
    worst = max(min(abs(eig(loop) - poles), [], 1) ./ sizes);
  end
  precision = max(floor(-log10(max(worst, eps))), 0);
  message = '';
  if worst > 0.1
    message = 'A pole is more than 10% from where it was asked to be.';
  end
end

function yes = is_octave()
  yes = exist('OCTAVE_VERSION', 'builtin') ~= 0;
end

function entry = path_entry(folder)
  % Octave keeps a relative folder on its path as it was given.
  entry = folder;
  entries = strsplit(path(), pathsep());
  if is_octave() && ~any(strcmp(entries, folder))
    same = strcmp(cellfun(@canonicalize_file_name, entries, 'UniformOutput', false), ...
                  canonicalize_file_name(folder));
    entry = entries{find(same, 1, 'last')};
  end
end

function text = caller(stack)
  % The first two frames are this function and the wrapper.
  text = '"file": "", "line": 0';
  if numel(stack) > 2
    text = sprintf('"file": %s, "line": %d', quoted(stack(3).file), max(stack(3).line, 0));
  end
end

function text = request(routine, inputs)
  text = '';
  if isa(inputs{1}, 'lti')
    [A, B, text] = system_parts(inputs{1});
    inputs = [{A, B}, inputs(2:end)];
  end
  text = sprintf('%s"A": %s, "B": %s, "poles": %s', text, matrix_text(inputs{1}), ...
                 matrix_text(inputs{2}), matrix_text(inputs{3}(:).'));
  if is_octave() && strcmp(routine, 'place')
    alpha = 'null';
    if numel(inputs) > 3 && ~isempty(inputs{4})
      alpha = number_text(double(inputs{4}));
    end
    text = [text, ', "alpha": ', alpha];
  end
end

function [A, B, text] = system_parts(model)
  % SSDATA would change the coordinates of a descriptor system, and hide a gain that is wrong in
  % the user's own.
  [A, B, ~, ~, E, period] = dssdata(model);
  if isct(model)
    text = '"time": "continuous", ';
  elseif period > 0
    text = ['"time": "discrete", "dt": ', number_text(period), ', '];
  else
    text = '"time": "discrete", ';
  end
  if ~isempty(E) && ~isequal(E, eye(size(A)))
    text = [text, '"E": ', matrix_text(E), ', '];
  end
end

function text = matrix_text(values)
  if ~isnumeric(values) && ~islogical(values)
    error('kmverify:value', 'a value of class %s is not a number or an array', class(values));
  end
  values = full(double(values));
  lines = cell(1, size(values, 1));
  for i = 1:size(values, 1)
    entries = arrayfun(@number_text, values(i, :), 'UniformOutput', false);
    lines{i} = ['[', strjoin(entries, ', '), ']'];
  end
  text = ['[', strjoin(lines, ', '), ']'];
end

function text = number_text(z)
  if imag(z) ~= 0
    text = sprintf('{"re": %s, "im": %s}', number_text(real(z)), number_text(imag(z)));
  elseif isfinite(z)
    text = sprintf('%.16e', real(z));
  else
    text = lower(sprintf('"%g"', real(z)));
  end
end

function text = quoted(text)
  text(double(text) < 32) = ' ';
  text = ['"', strrep(strrep(text, '\', '\\'), '"', '\"'), '"'];
end

function append(folder, fields)
  name = getenv('KMVERIFY_CALLS');
  if is_octave() && ~isempty(getenv('KMVERIFY_RUN'))
    % Under "kmverify run" each process has its own file, since appends can collide on Windows.
    name = fullfile(getenv('KMVERIFY_RUN'), sprintf('calls-%d.jsonl', getpid()));
    fields = sprintf('%s, "at": %.6f', fields, time());
  elseif isempty(name)
    name = fullfile(folder, 'calls.jsonl');
  end
  [file, reason] = fopen(name, 'a');
  if file < 0
    fprintf(2, 'kmverify: a call was lost: cannot write %s: %s\n', name, reason);
    return
  end
  fprintf(file, '{%s}\n', fields);
  fclose(file);
end
