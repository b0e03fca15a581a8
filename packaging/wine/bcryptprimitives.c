/* Libraries written in Rust take their random bytes from ProcessPrng, which Wine 8 lacks. */

#include <windows.h>
#include <bcrypt.h>

BOOL WINAPI ProcessPrng(BYTE *bytes, SIZE_T count)
{
    return BCryptGenRandom(NULL, bytes, (ULONG)count, BCRYPT_USE_SYSTEM_PREFERRED_RNG) == 0;
}
