class PczError(Exception):
    """Why a call failed.

    `code` is one of the JavaScript library's codes, such as "CORRUPT", or else "COMMAND_NOT_FOUND" or
    "PROCESS_DIED". Codes are stable; messages may be reworded.
    """

    def __init__(self, code: str, message: str) -> None:
        # Both go in `args`, so that the error survives being pickled by a worker.
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message
