"""Join cells into a line of CSV. A number of few decimals, as every published one is, is written here."""

from libc.math cimport fabs, rint
from libc.stdint cimport int64_t
from libc.string cimport memcpy

cdef enum:
    SCALE = 10000  # four decimals
    LONGEST_NUMBER = 20

cdef double LARGEST = 1e11  # below it, fifteen digits tell any two such numbers apart


cdef class Lines:
    """`spell` gives the bytes of any other cell. It is not asked again while a column holds the same object.

    None is an empty cell, and a number is as short as it can be with a decimal point, like Python's `repr`.
    """

    cdef object spell
    cdef list cells, texts
    cdef bytearray buffer

    def __init__(self, Py_ssize_t columns, spell):
        self.spell, self.cells, self.texts = spell, [None] * columns, [b""] * columns
        self.buffer = bytearray()

    def join(self, first, list records):
        """`first`, and then each tuple of `records` without its own first cell."""
        cdef Py_ssize_t index, column = 1, used
        cdef tuple record
        if 1 + sum([max(len(record) - 1, 0) for record in records]) != len(self.cells):
            raise TypeError("the records do not match the columns")
        used = self.put(0, first, 0)
        for record in records:
            for index in range(1, len(record)):
                used = self.put(column, record[index], used)
                column += 1
        (<char*> self.buffer)[used - 1] = b"\n"
        return (<char*> self.buffer)[:used]

    cdef Py_ssize_t put(self, Py_ssize_t column, object cell, Py_ssize_t used) except -1:
        """A cell and its comma. Returns how much of the buffer is then used."""
        cdef Py_ssize_t length = 0
        cdef bytes text
        if type(cell) is float:
            length = write_short(cell, self.room(used, LONGEST_NUMBER))
        if not length and cell is not None:
            if cell is not self.cells[column]:
                self.texts[column] = self.spell(cell)
                self.cells[column] = cell
            text = self.texts[column]
            length = len(text)
            memcpy(self.room(used, length), <char*> text, length)
        self.room(used + length, 1)[0] = b","
        return used + length + 1

    cdef inline char* room(self, Py_ssize_t used, Py_ssize_t more) except NULL:
        if used + more >= len(self.buffer):
            self.buffer.extend(bytes(used + more + 1))
        return <char*> self.buffer + used


cdef Py_ssize_t write_short(double value, char* out) noexcept nogil:
    """Returns the length, or 0 for a value that is not the nearest to any number of four decimals."""
    cdef double scaled = rint(fabs(value) * SCALE)
    if not (0.0 < fabs(value) < LARGEST and scaled / SCALE == fabs(value)):
        return 0
    cdef char[LONGEST_NUMBER] digits  # from the last
    cdef int64_t rest = <int64_t> scaled
    cdef Py_ssize_t count = 0, decimals = 4, index
    while decimals > 1 and rest % 10 == 0:
        rest, decimals = rest // 10, decimals - 1
    while rest or count <= decimals:
        if count == decimals:
            digits[count], count = b".", count + 1
        digits[count], rest, count = <char> (48 + rest % 10), rest // 10, count + 1
    if value < 0.0:
        digits[count], count = b"-", count + 1
    for index in range(count):
        out[index] = digits[count - 1 - index]
    return count
