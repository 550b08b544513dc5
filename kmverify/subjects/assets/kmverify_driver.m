function kmverify_driver(routine, convention, cases_file, answers_file, takes)
%KMVERIFY_DRIVER  Answer the requests of a kmverify audit, in MATLAB or Octave.
%   KMVERIFY_DRIVER(@place, 'A-BK', 'cases.jsonl', 'answers.jsonl') calls
%   ROUTINE(A, B, poles) on each case that "kmverify audit --export" wrote.
%   Judge the result with "kmverify audit answers.jsonl".
%
%   CONVENTION is 'A-BK' or 'A+BF'. In Octave, '-' for both files serves a live
%   audit on standard input and output.
%
%   TAKES names further arguments of ROUTINE, in order: 'time' is 'continuous'
%   or 'discrete', and 'alpha' is the bound of partial placement, or [].

  if nargin < 5
    takes = {};
  end
  takes = cellstr(takes);
  if ~all(ismember(takes, {'time', 'alpha'}))
    error('kmverify:takes', 'a routine can take time and alpha, and nothing else');
  end
  live = strcmp(cases_file, '-');
  if live
    cases = 0;
    answers = 1;
  else
    if strcmp(cases_file, answers_file)
      error('kmverify:file', 'the answers would overwrite the cases');
    end
    cases = open_file(cases_file, 'r');
    close_cases = onCleanup(@() fclose(cases));
    heading = fgetl(cases);
    if ~ischar(heading) || isempty(regexp(heading, '"kmverify": 1[,}]', 'once'))
      error('kmverify:file', '%s is not a file of cases for this driver', cases_file);
    end
    answers = open_file(answers_file, 'w');
    close_answers = onCleanup(@() fclose(answers));
  end

  greeting = sprintf('"kmverify": 1, "version": %s, "convention": %s', ...
                     quoted(versions()), quoted(convention));
  if ismember('alpha', takes)
    greeting = [greeting, ', "partial": true'];
  end
  if ~live
    greeting = sprintf('%s, "name": %s, "cases": %s', greeting, quoted(func2str(routine)), heading);
  end
  send(answers, greeting);

  line = next_line(cases);
  while ischar(line)
    if ~isempty(strtrim(line))
      fields = sprintf('"id": %d, %s', numbers(line, 'id'), answer(routine, line, takes));
      if ~live
        fields = [fields, ', "request": ', line];
      end
      send(answers, fields);
    end
    line = next_line(cases);
  end
end

function fields = answer(routine, line, takes)
  n = numbers(line, 'n');
  A = reshape(numbers(line, 'A'), n, n).';
  B = reshape(numbers(line, 'B'), numbers(line, 'm'), n).';
  parts = reshape(numbers(line, 'poles'), 2, []);
  poles = parts(1, :) + 1i * parts(2, :);
  further = struct('time', 'continuous', 'alpha', numbers(line, 'alpha'));
  if ~isempty(strfind(line, '"time": "discrete"'))
    further.time = 'discrete';
  end
  further = cellfun(@(name) further.(name), takes, 'UniformOutput', false);
  lastwarn('');
  try
    gain = routine(A, B, poles, further{:});
    if isnumeric(gain) && ismatrix(gain)
      fields = ['"gain": ', matrix_text(full(double(gain)))];
    else
      fields = ['"malformed": ', quoted(['it returned a ', class(gain)])];
    end
  catch failure
    fields = sprintf('%s: %s', blame(failure), quoted(failure.message));
  end
  if ~isempty(lastwarn())
    fields = [fields, ', "warning": ', quoted(lastwarn())];
  end
end

function key = blame(failure)
  % An error that the routine raises is a refusal. One that the language raises is a crash,
  % unless it is about the numbers, as when a matrix is singular.
  slips = 'undefined|index|badsub|nonconformant|dimagree|innerdim|invalid-fun-call';
  numerical = 'singular|definite|converge|\<NaN\>';
  if has(failure.identifier, ['^(Octave|MATLAB):.*(', slips, ')'])
    key = '"error"';
    return
  end
  key = '"refused"';
  try  % the source may be unreadable
    if ~has(failure.message, numerical) && ~is_deliberate(failure)
      key = '"slip": true, "error"';
    end
  catch
  end
end

function yes = is_deliberate(failure)
  if ~exist('OCTAVE_VERSION', 'builtin')
    yes = ~has(failure.identifier, '^MATLAB:') || has(failure.identifier, 'assert|expected|validat');
    return
  end
  % Most of Octave's own errors have no identifier, so look at the call that raised this one.
  top = failure.stack(1);
  % MATLAB parses this branch too, and takes no name that starts with an underscore.
  library = feval('__octave_config_info__', 'fcnfiledir');
  if strncmp(top.file, library, numel(library))
    yes = has(top.name, '^(assert|validate|mustBe)');
  elseif isempty(top.file) || top.column < 1 || has(top.name, '^kmverify_driver')
    % There is no source to read, as for a function that was typed in.
    yes = ~has(failure.message, 'dimensions mismatch|parse error|operator|^reshape:|wrong type');
  else
    lines = regexp(fileread(top.file), '\r\n|\r|\n', 'split');
    call = regexprep(lines{top.line}(top.column:end), '^= *', '');
    called = regexp(call, '^\w+', 'match', 'once');
    yes = has(called, '^(error|rethrow|throw)$') || exist(called) == 3;  % 3 is compiled code
  end
end

function found = has(text, pattern)
  found = ~isempty(regexpi(text, pattern, 'once'));
end

function values = numbers(line, key)
  % sscanf rounds correctly, which Octave's jsondecode does not.
  start = strfind(line, ['"', key, '":']);
  if isempty(start)
    values = [];
    return
  end
  text = line(start(1) + numel(key) + 3:end);
  text(text == '[' | text == ']' | text == ',') = ' ';
  values = sscanf(text, '%f');
end

function text = matrix_text(gain)
  rows = cell(1, size(gain, 1));
  for i = 1:size(gain, 1)
    entries = arrayfun(@number_text, gain(i, :), 'UniformOutput', false);
    rows{i} = ['[', strjoin(entries, ', '), ']'];
  end
  text = ['[', strjoin(rows, ', '), ']'];
end

function text = number_text(z)
  if isnan(z)
    text = '"nan"';
  elseif imag(z) ~= 0
    text = sprintf('"%.17g%+.17gj"', real(z), imag(z));
  elseif isinf(z)
    text = sprintf('"%g"', real(z));
  else
    text = sprintf('%.17e', real(z));
  end
end

function text = quoted(text)
  text(double(text) < 32 | double(text) > 126) = ' ';
  text = ['"', strrep(strrep(text, '\', '\\'), '"', '\"'), '"'];
end

function text = versions()
  text = ['MATLAB ', version()];
  if exist('OCTAVE_VERSION', 'builtin')
    text = ['Octave ', version()];
    control = pkg('list', 'control');
    if ~isempty(control) && control{1}.loaded
      text = [text, ', control ', control{1}.version];
    end
  end
end

function file = open_file(name, mode)
  [file, reason] = fopen(name, mode);
  if file < 0
    error('kmverify:file', 'cannot open %s: %s', name, reason);
  end
end

function line = next_line(file)
  if file ~= 0
    line = fgetl(file);
    return
  end
  % On a pipe, fgetl would wait for the first character of the line after.
  try
    line = input('', 's');
  catch
    line = -1;
  end
end

function send(file, fields)
  if file == 1
    fprintf(file, '\n');  % ends any line that the routine left open
  end
  fprintf(file, '{%s}\n', fields);
  if exist('OCTAVE_VERSION', 'builtin')
    fflush(file);
  end
end
