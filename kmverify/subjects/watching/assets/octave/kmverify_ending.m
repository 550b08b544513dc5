function kmverify_ending()
%KMVERIFY_ENDING  As Octave exits, save the script's variables and a few facts for "kmverify run".
%   Each line of facts.txt is a kind of fact, a tab, and its text.

  message = lasterr();
  folder = getenv('KMVERIFY_RUN');
  facts = fopen(fullfile(folder, 'facts.txt'), 'w');
  closing = onCleanup(@() fclose(facts));
  if ~isempty(message)
    lines = ostrsplit(message, char(10));
    fprintf(facts, 'error\t%s\n', lines{:});
  end
  if isappdata(0, 'kmverify_drew')
    fprintf(facts, 'drew\n');
  end
  for routine = {'place', 'acker'}
    file = which(routine{1});
    if exist(file, 'file') && ~exist(fullfile(fileparts(file), 'kmverify_record.m'), 'file')
      fprintf(facts, 'hidden\t%s\n', file);
    end
  end

  variables = struct();
  for name = evalin('base', 'builtin(''who'')').'
    variables.(name{1}) = evalin('base', name{1});
  end
  variables = worth_saving(variables, '', str2double(getenv('KMVERIFY_LARGEST')), facts);
  if numfields(variables) > 0
    save_precision(17);
    save('-text', fullfile(folder, 'variables.txt'), '-struct', 'variables');
  end
  fprintf(facts, 'saved\n');
end

function kept = worth_saving(variables, prefix, largest, facts)
  % What could be part of a problem. Simulations are long, and some objects cannot be saved at all.
  kept = struct();
  for field = fieldnames(variables).'
    name = [prefix, field{1}];
    value = as_numbers(variables.(field{1}));
    if isstruct(value) && isscalar(value)
      kept.(field{1}) = worth_saving(value, [name, '.'], largest, facts);
    elseif ~(isnumeric(value) || islogical(value) || ischar(value) || isa(value, 'ss'))
      fprintf(facts, 'other\t%s\t%s\n', name, class(value));
    elseif max(size(value)) > largest || ndims(value) > 2
      fprintf(facts, 'large\t%s\n', name);
    else
      kept.(field{1}) = value;
    end
  end
end

function value = as_numbers(value)
  % A gain that was solved for with the symbolic package is a number, once no symbol is left in it.
  if isa(value, 'sym') && ~isempty(getenv('KMVERIFY_ASKED')) && isempty(symvar(value))
    try
      value = double(value);
    catch
      return
    end
  end
end
