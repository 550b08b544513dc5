# Lets `kmverify audit` test a pole-placement routine that is written in R.
#
#     kmverify audit "exec:Rscript adapter.R"
#
# Replace place() with a call of your own routine, and edit the greeting to describe it. The rest
# speaks the protocol of docs/adapters.md, and needs no package.

greeting <- paste(
  '"kmverify": 1, "name": "ackermann-in-r", "convention": "A-BK",',
  '"limits": ["one-input", "reachable"]'
)

# The routine under test. This one is Ackermann's formula. It returns the m-by-n gain, and refuses
# a request with stop(). The poles are a complex vector.
place <- function(A, B, poles) {
  n <- nrow(A)
  if (ncol(B) != 1) stop("it takes one input")
  krylov <- B
  while (ncol(krylov) < n) krylov <- cbind(krylov, A %*% krylov[, ncol(krylov)])
  K <- t(solve(t(krylov), diag(n)[, n]))
  for (pole in poles) K <- K %*% A - pole * K
  Re(K)
}

# The numbers under a key of the request, without their brackets. R reads about one decimal in
# 5,000 as the double next to the nearest one, which is within what the audit calls rounding.
numbers <- function(request, key) {
  text <- regmatches(request, regexpr(paste0('"', key, '":[^"}]*'), request))
  text <- gsub("[][,]", " ", sub("^[^:]*:", "", text))
  scan(text = text, quiet = TRUE)
}

quoted <- function(text) {
  paste0('"', gsub('["\\\\[:cntrl:]]', " ", text), '"')
}

# 17 digits give each number back exactly. A bare NaN, NA or Inf is understood too.
gain_text <- function(K) {
  rows <- apply(K, 1, function(row) paste(sprintf("%.16e", row), collapse = ", "))
  paste0("[[", paste(rows, collapse = "], ["), "]]")
}

answer <- function(request) {
  n <- numbers(request, "n")
  A <- matrix(numbers(request, "A"), nrow = n, byrow = TRUE)
  B <- matrix(numbers(request, "B"), nrow = n, byrow = TRUE)
  parts <- matrix(numbers(request, "poles"), nrow = 2)
  poles <- complex(real = parts[1, ], imaginary = parts[2, ])

  warned <- ""
  note_warning <- function(condition) {
    warned <<- paste(', "warning":', quoted(conditionMessage(condition)))
    invokeRestart("muffleWarning")
  }
  outcome <- tryCatch(
    paste('"gain":', gain_text(withCallingHandlers(place(A, B, poles), warning = note_warning))),
    error = function(condition) paste('"refused":', quoted(conditionMessage(condition)))
  )
  sprintf('"id": %.0f, %s%s', numbers(request, "id"), outcome, warned)
}

# The first newline ends any line that the routine has left open.
send <- function(fields) {
  cat("\n{", fields, "}\n", sep = "")
  flush(stdout())  # without this, a pipe holds the line back and the audit waits for it
}

send(greeting)
requests <- file("stdin", open = "r")
repeat {
  request <- readLines(requests, n = 1)
  if (length(request) == 0) break
  send(answer(request))
}
