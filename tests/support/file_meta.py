"""Records with GNU Radio's own File Meta Sink."""

import numpy as np
import pmt
from gnuradio import blocks, gr

_KINDS = {
    "complex64": (blocks.vector_source_c, blocks.GR_FILE_FLOAT),
    "float32": (blocks.vector_source_f, blocks.GR_FILE_FLOAT),
    "int32": (blocks.vector_source_i, blocks.GR_FILE_INT),
    "int16": (blocks.vector_source_s, blocks.GR_FILE_SHORT),
    "uint8": (blocks.vector_source_b, blocks.GR_FILE_BYTE),
}


def tag(offset, key, value):
    made = gr.tag_t()
    made.offset, made.key = offset, pmt.intern(key)
    if key == "rx_time":
        made.value = pmt.make_tuple(pmt.from_uint64(value[0]), pmt.from_double(value[1]))
    else:
        made.value = pmt.to_pmt(value)
    return made


def record(
    path,
    values,
    *,
    vector=1,
    is_complex=True,
    rate=1e6,
    relative_rate=1,
    segment=1_000_000,
    tags=(),
    detached=False,
):
    values = values.astype(np.complex64) if np.iscomplexobj(values) else values
    make_source, kind = _KINDS[values.dtype.name]
    source = make_source(values.tolist(), False, vector, tags)
    sink = blocks.file_meta_sink(
        *(values.itemsize * vector, str(path), rate, relative_rate, kind, is_complex),
        *(segment, pmt.make_dict(), detached),
    )
    flowgraph = gr.top_block()
    flowgraph.connect(source, sink)
    flowgraph.run()
    sink.close()
    return path
