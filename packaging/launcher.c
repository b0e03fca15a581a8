/* Starts MGST with the Python in the folder beside this program.

   Built twice: as mgst.exe for a prompt, and with WINDOWED for a double-click, with no console. */

#include <windows.h>
#include <shlwapi.h>
#include <stdio.h>
#include <strsafe.h>

#ifdef WINDOWED
#define PYTHON L"pythonw.exe"
#define COMMAND L"open"
#else
#define PYTHON L"python.exe"
#define COMMAND L""
#endif

#define LONGEST 32768 /* characters in a path or a command line */
#define KEPT 1500     /* bytes of error output that fit in a message box */
#define FAULT 3       /* mgst's exit status for a fault */

static void tell(const wchar_t *text)
{
#ifdef WINDOWED
    MessageBoxW(NULL, text, L"MGST", MB_ICONERROR | MB_SETFOREGROUND);
#else
    fwprintf(stderr, L"mgst: %ls\n", text);
#endif
}

static int cannot_start(DWORD error)
{
    wchar_t cause[512] = L"", text[1024];
    FormatMessageW(FORMAT_MESSAGE_FROM_SYSTEM | FORMAT_MESSAGE_IGNORE_INSERTS |
                       FORMAT_MESSAGE_MAX_WIDTH_MASK,
                   NULL, error, 0, cause, ARRAYSIZE(cause), NULL);
    StringCchPrintfW(text, ARRAYSIZE(text),
                     L"Cannot start python\\" PYTHON L": %ls Extract the whole zip, and start this "
                     L"program inside the extracted folder.",
                     cause);
    tell(text);
    return FAULT;
}

/* Ending this program ends Python too, but not a PDF viewer that Python has opened. */
static void tie_to_us(HANDLE process)
{
    JOBOBJECT_EXTENDED_LIMIT_INFORMATION limits = {0};
    HANDLE job = CreateJobObjectW(NULL, NULL);
    limits.BasicLimitInformation.LimitFlags =
        JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE | JOB_OBJECT_LIMIT_SILENT_BREAKAWAY_OK;
    SetInformationJobObject(job, JobObjectExtendedLimitInformation, &limits, sizeof limits);
    AssignProcessToJobObject(job, process);
}

#ifdef WINDOWED
static HANDLE errors;
static char last_words[2 * KEPT + 1];

/* Python's error output would otherwise be lost. The end of it is kept, in memory only. */
static DWORD WINAPI listen_to_errors(void *unused)
{
    DWORD length = 0, read;
    while (ReadFile(errors, last_words + length, KEPT, &read, NULL)) {
        length += read;
        if (length > KEPT) {
            memmove(last_words, last_words + length - KEPT, KEPT);
            length = KEPT;
        }
        last_words[length] = '\0';
    }
    return 0;
}

static HANDLE connect_streams(STARTUPINFOW *start)
{
    if (!CreatePipe(&errors, &start->hStdError, NULL, 0))
        return NULL;
    SetHandleInformation(start->hStdError, HANDLE_FLAG_INHERIT, HANDLE_FLAG_INHERIT);
    start->dwFlags = STARTF_USESTDHANDLES;
    return CreateThread(NULL, 0, listen_to_errors, NULL, 0, NULL);
}

static void explain(HANDLE listener, DWORD status)
{
    wchar_t text[2 * KEPT + 100];
    WaitForSingleObject(listener, 1000);
    StringCchPrintfW(text, ARRAYSIZE(text), L"MGST has stopped (status %#lx).\n\n", status);
    MultiByteToWideChar(CP_ACP, 0, last_words, -1, text + wcslen(text), 2 * KEPT + 1);
    tell(text);
}
#else
/* Ctrl+C reaches Python as well, which answers it. */
static BOOL WINAPI leave_to_python(DWORD event) { return event == CTRL_C_EVENT; }

static void connect_streams(STARTUPINFOW *start)
{
    start->dwFlags = STARTF_USESTDHANDLES;
    start->hStdInput = GetStdHandle(STD_INPUT_HANDLE);
    start->hStdOutput = GetStdHandle(STD_OUTPUT_HANDLE);
    start->hStdError = GetStdHandle(STD_ERROR_HANDLE);
    SetConsoleCtrlHandler(leave_to_python, TRUE);
}
#endif

int wmain(void)
{
    static wchar_t python[LONGEST], line[LONGEST];
    STARTUPINFOW start = {.cb = sizeof start};
    PROCESS_INFORMATION child;
    DWORD status = FAULT;

    if (!GetModuleFileNameW(NULL, python, LONGEST))
        return cannot_start(GetLastError());
    *PathFindFileNameW(python) = L'\0';
    /* The arguments are passed on as they were typed, so their quoting is never redone. */
    if (FAILED(StringCchCatW(python, LONGEST, L"python\\" PYTHON)) ||
        FAILED(StringCchPrintfW(line, LONGEST, L"\"%ls\" -m mgst_desktop " COMMAND L" %ls", python,
                                PathGetArgsW(GetCommandLineW()))))
        return cannot_start(ERROR_FILENAME_EXCED_RANGE);

#ifdef WINDOWED
    HANDLE listener = connect_streams(&start);
#else
    connect_streams(&start);
#endif
    if (!CreateProcessW(python, line, NULL, NULL, TRUE, 0, NULL, NULL, &start, &child))
        return cannot_start(GetLastError());
    tie_to_us(child.hProcess);
#ifdef WINDOWED
    MSG message;
    CloseHandle(start.hStdError);
    /* Windows shows its busy pointer until this program reads a message. */
    WaitForInputIdle(child.hProcess, 10000);
    PostMessageW(NULL, WM_NULL, 0, 0);
    GetMessageW(&message, NULL, 0, 0);
#endif
    WaitForSingleObject(child.hProcess, INFINITE);
    GetExitCodeProcess(child.hProcess, &status);
#ifdef WINDOWED
    if (status != 0)
        explain(listener, status);
#endif
    return (int)status;
}
