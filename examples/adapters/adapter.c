/* Lets `kmverify audit` test a pole-placement routine that is written in C.
 *
 *     cc -O2 -o adapter adapter.c -lm
 *     kmverify audit exec:./adapter
 *
 * Replace place() with a call of your own routine, and edit GREETING to describe it. The rest
 * speaks the protocol of docs/adapters.md, and needs only the standard library of C99.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char GREETING[] =
    "{\"kmverify\": 1, \"name\": \"ackermann-in-c\", \"convention\": \"A-BK\","
    " \"limits\": [\"one-input\", \"reachable\"]}";

/* Memory filled with zeros, in place of `old`, whose first `kept` bytes are copied. */
static void *allocate(void *old, size_t kept, size_t size) {
    void *memory = calloc(size, 1);
    if (memory == NULL) {
        fputs("out of memory\n", stderr);
        exit(EXIT_FAILURE);
    }
    if (old != NULL) {
        memcpy(memory, old, kept);
        free(old);
    }
    return memory;
}

static double *zeros(int count) {
    return allocate(NULL, 0, (size_t)(count + 1) * sizeof(double));
}

/* ---- The routine under test. This one is Ackermann's formula. ---- */

/* Solves Mx = b by elimination, and leaves x in b. Returns 0 if M is singular. */
static int solve(int n, double *M, double *b) {
    for (int k = 0; k < n; k++) {
        int pivot = k;
        for (int i = k + 1; i < n; i++)
            if (fabs(M[i * n + k]) > fabs(M[pivot * n + k])) pivot = i;
        if (M[pivot * n + k] == 0) return 0;
        for (int j = 0; j <= n; j++) { /* b counts as column n */
            double *upper = j < n ? &M[k * n + j] : &b[k];
            double *lower = j < n ? &M[pivot * n + j] : &b[pivot];
            double held = *upper;
            *upper = *lower;
            *lower = held;
        }
        for (int i = k + 1; i < n; i++) {
            double factor = M[i * n + k] / M[k * n + k];
            for (int j = k; j < n; j++) M[i * n + j] -= factor * M[k * n + j];
            b[i] -= factor * b[k];
        }
    }
    for (int i = n - 1; i >= 0; i--) {
        for (int j = i + 1; j < n; j++) b[i] -= M[i * n + j] * b[j];
        b[i] /= M[i * n + i];
    }
    return 1;
}

/* product = row * (A - shift * I) */
static void times_shifted(int n, const double *row, const double *A, double shift,
                          double *product) {
    for (int j = 0; j < n; j++) {
        product[j] = -shift * row[j];
        for (int i = 0; i < n; i++) product[j] += row[i] * A[i * n + j];
    }
}

/* A is n by n, B is n by m and K is m by n, each stored row by row. Pole k has the real part
 * poles[2k] and the imaginary part poles[2k + 1]. Returns NULL, or else why it refuses. */
static const char *place(int n, int m, const double *A, const double *B, const double *poles,
                         double *K) {
    if (m != 1) return "it takes one input";

    /* The rows of krylov are B, AB, and so on. K starts as the last row of [B AB ...]^-1. */
    double *krylov = zeros(n * n);
    memcpy(krylov, B, (size_t)n * sizeof(double));
    for (int k = 1; k < n; k++)
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++) krylov[k * n + i] += A[i * n + j] * krylov[(k - 1) * n + j];
    for (int j = 0; j < n; j++) K[j] = 0;
    K[n - 1] = 1;
    int is_reachable = solve(n, krylov, K);
    free(krylov);
    if (!is_reachable) return "the pair is not reachable";

    /* Multiply it by the wanted polynomial of A, one real factor at a time. */
    double *once = zeros(n);
    double *twice = zeros(n);
    for (int k = 0; k < n; k++) {
        double real = poles[2 * k];
        double imaginary = poles[2 * k + 1];
        times_shifted(n, K, A, real, once);
        if (imaginary == 0) {
            memcpy(K, once, (size_t)n * sizeof(double));
        } else if (imaginary > 0) { /* this factor serves the conjugate too */
            times_shifted(n, once, A, real, twice);
            for (int j = 0; j < n; j++) K[j] = twice[j] + imaginary * imaginary * K[j];
        }
    }
    free(once);
    free(twice);
    return NULL;
}

/* ---- The protocol. ---- */

/* The next line of standard input, however long it is, or NULL at the end. */
static char *read_line(void) {
    size_t size = 256;
    size_t length = 0;
    char *line = allocate(NULL, 0, size);
    for (int c = getchar(); c != '\n'; c = getchar()) {
        if (c == EOF) {
            free(line);
            return NULL;
        }
        if (length + 1 == size) {
            size *= 2;
            line = allocate(line, length, size);
        }
        line[length++] = (char)c;
    }
    return line;
}

/* The first `count` numbers under a key of the request, without their brackets. */
static double *numbers(const char *request, const char *key, int count) {
    char label[16];
    snprintf(label, sizeof label, "\"%s\":", key);
    const char *text = strstr(request, label);
    if (text == NULL) {
        fprintf(stderr, "the request lacks %s\n", key);
        exit(EXIT_FAILURE);
    }
    text += strlen(label);
    double *values = zeros(count);
    for (int k = 0; k < count; k++) {
        char *end;
        values[k] = strtod(text + strspn(text, "[], "), &end);
        text = end;
    }
    return values;
}

static int whole_number(const char *request, const char *key) {
    double *values = numbers(request, key, 1);
    int value = (int)values[0];
    free(values);
    return value;
}

static void print_gain(int m, int n, const double *K) {
    printf("\"gain\": [");
    for (int i = 0; i < m; i++) {
        fputs(i == 0 ? "[" : ", [", stdout);
        /* 17 digits give the double back exactly. A bare nan or inf is understood too. */
        for (int j = 0; j < n; j++) printf("%s%.16e", j == 0 ? "" : ", ", K[i * n + j]);
        printf("]");
    }
    printf("]");
}

static void answer(const char *request) {
    int n = whole_number(request, "n");
    int m = whole_number(request, "m");
    double *A = numbers(request, "A", n * n);
    double *B = numbers(request, "B", n * m);
    double *poles = numbers(request, "poles", 2 * n);
    double *K = zeros(m * n);
    const char *refusal = place(n, m, A, B, poles, K);

    /* The first newline ends any line that the routine has left open. */
    printf("\n{\"id\": %d, ", whole_number(request, "id"));
    if (refusal == NULL) {
        print_gain(m, n, K);
    } else {
        printf("\"refused\": \"%s\"", refusal);
    }
    printf("}\n");
    free(A);
    free(B);
    free(poles);
    free(K);
}

int main(void) {
    puts(GREETING);
    fflush(stdout); /* without this, a pipe holds the line back and the audit waits for it */
    for (char *request = read_line(); request != NULL; request = read_line()) {
        answer(request);
        fflush(stdout);
        free(request);
    }
    return 0;
}
