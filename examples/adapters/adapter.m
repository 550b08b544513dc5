% Lets "kmverify audit" test a pole-placement routine that runs in Octave.
%
%     kmverify audit "exec:octave-cli --quiet --no-history adapter.m"
%
% Replace the body of routine() with a call of your own, and edit the greeting to describe it.
% The rest speaks the protocol of docs/adapters.md.

pkg('load', 'control');

function K = routine(A, B, poles)
  % The routine under test. It returns the m-by-n gain, and refuses a request with error().
  K = place(A, B, poles);
end

function fields = answer(request)
  % Octave fills a matrix column by column, and the request lists it row by row.
  n = numbers(request, 'n');
  A = reshape(numbers(request, 'A'), [], n).';
  B = reshape(numbers(request, 'B'), [], n).';
  parts = reshape(numbers(request, 'poles'), 2, []);
  poles = parts(1, :) + 1i * parts(2, :);

  lastwarn('');
  try
    outcome = ['"gain": ', gain_text(routine(A, B, poles))];
  catch failure
    outcome = ['"refused": ', quoted(failure.message)];
  end
  fields = sprintf('"id": %d, %s', numbers(request, 'id'), outcome);
  if ~isempty(lastwarn())
    fields = [fields, ', "warning": ', quoted(lastwarn())];
  end
end

function values = numbers(request, key)
  % The numbers under a key, without their brackets. SSCANF rounds correctly, and JSONDECODE may not.
  text = regexp(request, ['"', key, '":([^"}]*)'], 'tokens', 'once');
  values = sscanf(regexprep(text{1}, '[][,]', ' '), '%f');
end

function text = gain_text(K)
  rows = cell(1, size(K, 1));
  for i = 1:size(K, 1)
    rows{i} = strjoin(arrayfun(@number_text, K(i, :), 'UniformOutput', false), ', ');
  end
  text = ['[[', strjoin(rows, '], ['), ']]'];
end

function text = number_text(z)
  % 17 digits give the number back exactly. A bare NaN or Inf is understood too.
  if imag(z) == 0
    text = sprintf('%.16e', real(z));
  else
    text = sprintf('"%.16e%+.16ej"', real(z), imag(z));
  end
end

function text = quoted(text)
  text(text < 32 | text > 126 | text == '"' | text == '\') = ' ';
  text = ['"', text, '"'];
end

function request = next_request()
  % On a pipe, FGETL would wait for the first character of the line after. INPUT fails at the end.
  try
    request = input('', 's');
  catch
    request = [];
  end
end

function send(fields)
  % The first newline ends any line that the routine has left open.
  fprintf('\n{%s}\n', fields);
  fflush(stdout);  % without this, a pipe holds the line back and the audit waits for it
end

send('"kmverify": 1, "name": "place-in-octave", "convention": "A-BK", "limits": ["reachable"]');
request = next_request();
while ischar(request)
  send(answer(request));
  request = next_request();
end
