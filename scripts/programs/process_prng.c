/* The one function of bcryptprimitives.dll that polars needs. Wine 8 lacks that library. */
#include <windows.h>
#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(BYTE *data, SIZE_T count) {
    return RtlGenRandom(data, (ULONG)count);
}
