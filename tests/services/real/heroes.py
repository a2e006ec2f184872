"""Heroes, teams and powers on FastAPI and SQLModel, in the style of their tutorials. heroes.sh starts it.

With BUG=nocommit, deleting a hero answers 200 and is never committed. With BUG=falsy, PATCH drops false and 0.
"""

import os
from contextlib import asynccontextmanager
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Annotated

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Query
from fastapi.security import OAuth2PasswordBearer, OAuth2PasswordRequestForm
from sqlmodel import Field, Relationship, Session, SQLModel, create_engine, select

BUG = os.environ.get("BUG", "")


class Rank(StrEnum):
    rookie = "rookie"
    veteran = "veteran"


class HeroPowerLink(SQLModel, table=True):
    hero_id: int | None = Field(default=None, foreign_key="hero.id", primary_key=True)
    power_id: int | None = Field(default=None, foreign_key="power.id", primary_key=True)


class TeamBase(SQLModel):
    name: str = Field(index=True, unique=True)
    headquarters: str
    max_size: int = Field(default=5, ge=1, le=50)


class Team(TeamBase, table=True):
    id: int | None = Field(default=None, primary_key=True)
    heroes: list["Hero"] = Relationship(back_populates="team")


class TeamCreate(TeamBase):
    pass


class TeamPublic(TeamBase):
    id: int


class TeamUpdate(SQLModel):
    name: str | None = None
    headquarters: str | None = None


class PowerBase(SQLModel):
    name: str


class Power(PowerBase, table=True):
    id: int | None = Field(default=None, primary_key=True)
    heroes: list["Hero"] = Relationship(back_populates="powers", link_model=HeroPowerLink)


class PowerPublic(PowerBase):
    id: int


class HeroBase(SQLModel):
    name: str = Field(index=True)
    age: int | None = Field(default=None, index=True)
    money: Decimal = Field(default=0, max_digits=5, decimal_places=3)
    joined: date | None = None
    rank: Rank = Rank.rookie
    on_duty: bool = True
    team_id: int | None = Field(default=None, foreign_key="team.id")


class Hero(HeroBase, table=True):
    id: int | None = Field(default=None, primary_key=True)
    secret_name: str
    team: Team | None = Relationship(back_populates="heroes")
    powers: list[Power] = Relationship(back_populates="heroes", link_model=HeroPowerLink)


class HeroCreate(HeroBase):
    secret_name: str


class HeroPublic(HeroBase):
    id: int


class HeroUpdate(SQLModel):
    name: str | None = None
    secret_name: str | None = None
    age: int | None = None
    money: Decimal | None = Field(default=None, max_digits=5, decimal_places=3)
    rank: Rank | None = None
    on_duty: bool | None = None
    team_id: int | None = None


class HeroPublicWithTeam(HeroPublic):
    team: TeamPublic | None = None
    powers: list[PowerPublic] = []


class TeamPublicWithHeroes(TeamPublic):
    heroes: list[HeroPublic] = []


engine = create_engine("sqlite:///" + os.environ.get("DB", "heroes.db"), connect_args={"check_same_thread": False})


def get_session():
    with Session(engine) as session:
        yield session


@asynccontextmanager
async def lifespan(app):
    SQLModel.metadata.create_all(engine)
    yield


DB = Annotated[Session, Depends(get_session)]
oauth2_scheme = OAuth2PasswordBearer(tokenUrl="token")
app = FastAPI(title="Heroes", lifespan=lifespan)


def current_user(token: Annotated[str, Depends(oauth2_scheme)]):
    if token != "demo0123456789":
        raise HTTPException(401, "Not authenticated", headers={"WWW-Authenticate": "Bearer"})


@app.post("/token")
def login(form: Annotated[OAuth2PasswordRequestForm, Depends()]):
    if (form.username, form.password) != ("alice", "wonderland1"):
        raise HTTPException(401, "Incorrect username or password")
    return {"access_token": "demo0123456789", "token_type": "bearer"}


api = APIRouter(dependencies=[Depends(current_user)])


def get(session, model, key):
    if not (row := session.get(model, key)):
        raise HTTPException(404, f"{model.__name__} not found")
    return row


def save(session, row):
    session.add(row)
    session.commit()
    session.refresh(row)
    return row


def check_team(session, team_id):
    if team_id is not None:
        team = get(session, Team, team_id)
        if len(team.heroes) >= team.max_size:
            raise HTTPException(409, "Team is full")


def check_name(session, name, own_id=None):
    if session.exec(select(Team).where(Team.name == name, Team.id != own_id)).first():
        raise HTTPException(409, "Name already taken")


@api.post("/heroes/", response_model=HeroPublic)
def create_hero(hero: HeroCreate, session: DB):
    check_team(session, hero.team_id)
    return save(session, Hero.model_validate(hero))


@api.get("/heroes/", response_model=list[HeroPublic])
def read_heroes(session: DB, offset: int = 0, limit: Annotated[int, Query(le=100)] = 100):
    return session.exec(select(Hero).offset(offset).limit(limit)).all()


@api.get("/heroes/{hero_id}", response_model=HeroPublicWithTeam)
def read_hero(hero_id: int, session: DB):
    return get(session, Hero, hero_id)


@api.patch("/heroes/{hero_id}", response_model=HeroPublic)
def update_hero(hero_id: int, hero: HeroUpdate, session: DB):
    row = get(session, Hero, hero_id)
    data = hero.model_dump(exclude_unset=True)
    if BUG == "falsy":
        data = {name: value for name, value in data.items() if value}
    if data.get("team_id") != row.team_id:
        check_team(session, data.get("team_id"))
    return save(session, row.sqlmodel_update(data))


@api.delete("/heroes/{hero_id}")
def delete_hero(hero_id: int, session: DB):
    session.delete(get(session, Hero, hero_id))
    if BUG != "nocommit":
        session.commit()
    return {"ok": True}


@api.put("/heroes/{hero_id}/powers/{power_id}", status_code=204)
def grant_power(hero_id: int, power_id: int, session: DB):
    hero, power = get(session, Hero, hero_id), get(session, Power, power_id)
    if power not in hero.powers:
        hero.powers.append(power)
    save(session, hero)


@api.delete("/heroes/{hero_id}/powers/{power_id}", status_code=204)
def revoke_power(hero_id: int, power_id: int, session: DB):
    hero, power = get(session, Hero, hero_id), get(session, Power, power_id)
    if power not in hero.powers:
        raise HTTPException(404, "Not granted")
    hero.powers.remove(power)
    save(session, hero)


@api.post("/teams/", response_model=TeamPublic)
def create_team(team: TeamCreate, session: DB):
    check_name(session, team.name)
    return save(session, Team.model_validate(team))


@api.get("/teams/", response_model=list[TeamPublic])
def read_teams(session: DB, offset: int = 0, limit: Annotated[int, Query(le=100)] = 100):
    return session.exec(select(Team).offset(offset).limit(limit)).all()


@api.get("/teams/{team_id}", response_model=TeamPublicWithHeroes)
def read_team(team_id: int, session: DB):
    return get(session, Team, team_id)


@api.patch("/teams/{team_id}", response_model=TeamPublic)
def update_team(team_id: int, team: TeamUpdate, session: DB):
    row = get(session, Team, team_id)
    check_name(session, team.name, team_id)
    return save(session, row.sqlmodel_update(team.model_dump(exclude_unset=True)))


@api.delete("/teams/{team_id}")
def delete_team(team_id: int, session: DB):
    session.delete(get(session, Team, team_id))
    session.commit()
    return {"ok": True}


@api.post("/powers/", response_model=PowerPublic)
def create_power(power: PowerBase, session: DB):
    return save(session, Power.model_validate(power))


@api.get("/powers/{power_id}", response_model=PowerPublic)
def read_power(power_id: int, session: DB):
    return get(session, Power, power_id)


@api.delete("/powers/{power_id}")
def delete_power(power_id: int, session: DB):
    session.delete(get(session, Power, power_id))
    session.commit()
    return {"ok": True}


app.include_router(api)
