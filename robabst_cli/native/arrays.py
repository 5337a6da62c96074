"""The array types that kernels take. Each is C-contiguous; the digit is its number of axes."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

# The annotation is NumPy's type code and the number of axes. Given several, a kernel is compiled
# for each.
Floats1 = Annotated[NDArray[np.float64], "f8:1"]
Floats2 = Annotated[NDArray[np.float64], "f8:2"]
Floats3 = Annotated[NDArray[np.float64], "f8:3"]
Singles4 = Annotated[NDArray[np.float32], "f4:4"]
Longs1 = Annotated[NDArray[np.int64], "i8:1"]
Longs2 = Annotated[NDArray[np.int64], "i8:2"]
Longs3 = Annotated[NDArray[np.int64], "i8:3"]
Ints1 = Annotated[NDArray[np.int32], "i4:1"]
Ints2 = Annotated[NDArray[np.int32], "i4:2"]
Ints3 = Annotated[NDArray[np.int32], "i4:3"]
Ints4 = Annotated[NDArray[np.int32], "i4:4"]
Shorts1 = Annotated[NDArray[np.int16], "i2:1"]
Shorts2 = Annotated[NDArray[np.int16], "i2:2"]
Chars4 = Annotated[NDArray[np.int8], "i1:4"]
Halves4 = Annotated[NDArray[np.uint16], "u2:4"]  # the bits of half-precision floats
Bytes1 = Annotated[NDArray[np.uint8], "u1:1"]
Bytes2 = Annotated[NDArray[np.uint8], "u1:2"]
Words1 = Annotated[NDArray[np.uint64], "u8:1"]
Links1 = Annotated[NDArray[np.integer[Any]], "u4:1", "i8:1"]
