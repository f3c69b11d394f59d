"""What the lab puts on a report to make it a controlled document."""

import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from stressbench.core.documents import AttachedFile, Attachment, Document, Section

MAX_LOGO_BYTES = 2_000_000
MAX_LOGO_PIXELS = 25_000_000
_LOGO_SIZE = (900, 300)

Line = Annotated[str, Field(max_length=200)]


def _as_png(logo: Attachment) -> Attachment:
    """Decoded here, so that a bad picture is refused at `check` and not six weeks later in the report."""
    from PIL import Image, ImageOps

    if len(logo.content) > MAX_LOGO_BYTES:
        raise ValueError(f"{logo.name} is larger than {MAX_LOGO_BYTES / 1e6:g} MB. Save a smaller copy")
    try:
        image = Image.open(io.BytesIO(logo.content), formats=["PNG", "JPEG"])
        if image.width * image.height > MAX_LOGO_PIXELS:
            raise Image.DecompressionBombError
        picture = ImageOps.exif_transpose(image).convert("RGBA")
    except Image.DecompressionBombError:
        raise ValueError(f"{logo.name} has over {MAX_LOGO_PIXELS:,} pixels. Save a smaller copy") from None
    except (OSError, SyntaxError, ValueError):
        raise ValueError(f"{logo.name} is not a whole PNG or JPEG picture. Save the logo as one") from None
    picture.thumbnail(_LOGO_SIZE)
    png = io.BytesIO()
    picture.save(png, "PNG")
    return Attachment(logo.name, png.getvalue())


class Signature(Section):
    role: Line
    name: Line = ""


class TitleBlock(Section):
    """The lab, the report's number and who signs it. Every key is optional."""

    lab: Line = ""
    address: Line = ""
    logo: Annotated[AttachedFile, AfterValidator(_as_png)] | None = None
    number: Annotated[str, Field(max_length=60)] = ""
    revision: Annotated[str, Field(max_length=20)] = ""
    customer: Line = ""
    standard: Line = ""  # beside any that the procedure cites
    details: dict[Line, Line] = Field(default={}, max_length=12)  # wafer fab, assembly site, die revision...
    signatures: list[Signature] = Field(
        default=[Signature(role=role) for role in ("Prepared by", "Reviewed by", "Approved by")], max_length=8
    )

    def updated(self, later: "TitleBlock") -> "TitleBlock":
        """With the keys that `later` gives."""
        return self.model_copy(update={key: getattr(later, key) for key in later.model_fields_set})


def read_title_block(source: Path | str | Mapping[str, Any] | None, **keys: str | None) -> TitleBlock:
    """From a YAML file or a mapping, overridden by those of `keys` that are not None."""
    if isinstance(source, Path | str):
        block = Document.read(source).validate(TitleBlock)
    else:
        block = _from_mapping(source or {})
    return block.updated(_from_mapping({key: value for key, value in keys.items() if value is not None}))


def _from_mapping(keys: Mapping[str, Any]) -> TitleBlock:
    text = json.dumps(dict(keys), default=str, ensure_ascii=False)
    return Document("the title block", text, Path()).validate(TitleBlock) if keys else TitleBlock()
