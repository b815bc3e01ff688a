from dataclasses import asdict

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field

from csms.runtime import checklist
from csms.web.api import passwords
from csms.web.api.common import Page, TheCentral

router = APIRouter(tags=["Sites"])


class SetupStepView(BaseModel):
    kind: str = Field(description="What it is about, such as passwords, connect or tags")
    done: bool = Field(description="Whether that is so at present")
    needed: bool = Field(description="False for what is only advised")
    text: str = Field(description="What to do, or what has been done")


@router.get("/setup", summary="What is left to do before the site works")
async def list_setup_steps(central: TheCentral, request: Request) -> Page[SetupStepView]:
    settings = request.app.state.settings
    steps = await checklist.steps(
        central,
        {each.id for each in (await passwords.list_weak_passwords(central, request)).items},
        is_local=settings.is_local,
        has_public_url=bool(settings.public_url),
    )
    return Page(items=[SetupStepView(**asdict(each)) for each in steps])
