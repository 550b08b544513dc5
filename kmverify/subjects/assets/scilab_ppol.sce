// Serves Scilab's ppol over the audit's protocol, on standard input and output.

function values = numbers(line, key)
  // The numbers between this key and the next. strtod reads them, so nothing is evaluated.
  pieces = strsplit(line, """");
  words = tokens(pieces(find(pieces == key, 1) + 1), [":", ",", "[", "]", "}", " "]);
  values = strtod(words);
endfunction

function text = gain_text(K)
  lines = [];
  for i = 1:size(K, 1)
    entries = msprintf("%.17e\n", K(i, :)');
    special = isnan(K(i, :)) | isinf(K(i, :));
    entries(special) = """nan""";
    lines(i) = "[" + strcat(entries, ", ") + "]";
  end
  text = "[" + strcat(lines, ", ") + "]";
endfunction

function send(fields)
  mprintf("\n{%s}\n", fields);
endfunction

send("""kmverify"": 1, ""convention"": ""A-BK"", ""limits"": [""adjacent-conjugates""], " + ..
     """version"": ""Scilab " + strcat(string(getversion("scilab")(1:3)), ".") + """");
line = mgetl(%io(1), 1);
while ~isempty(line)
  n = numbers(line, "n");
  A = matrix(numbers(line, "A"), n, n)';
  B = matrix(numbers(line, "B"), -1, n)';
  parts = matrix(numbers(line, "poles"), 2, n);
  poles = parts(1, :);
  if or(parts(2, :) <> 0) then
    poles = complex(poles, parts(2, :));
  end
  try
    K = ppol(A, B, poles);
  catch
    K = strcat(lasterror(), " ");
  end
  if type(K) == 10 then
    fields = """refused"": """ + strsubst(strsubst(K, "\", "/"), """", "''") + """";
  else
    fields = """gain"": " + gain_text(K);
  end
  send(msprintf("""id"": %d, ", numbers(line, "id")) + fields);
  line = mgetl(%io(1), 1);
end
