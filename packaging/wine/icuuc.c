/* Stands in for Windows' ICU, which Qt links to for rare text encodings and Wine 8 lacks.
   It knows no encoding. Qt has its own UTF-8, UTF-16 and Latin-1. */

#define U_UNSUPPORTED_ERROR 16

void *ucnv_open(const char *name, int *status)
{
    *status = U_UNSUPPORTED_ERROR;
    return 0;
}

/* Exported under every other name that Qt asks for. */
void *nothing(void) { return 0; }
