# Players enrol in tournaments, each of which has a limited number of seats.
# The case study is that of Ribeiro's thesis on PETIT and APOSTL (NOVA University of Lisbon, 2021).
openapi: 3.0.3
info:
  title: Tournaments
  version: 1.0.0
servers:
  - url: http://localhost:8080

x-invariants:
  - for t in response_body(GET /tournaments) :-
      response_body(GET /tournaments/{t.tournamentId}/enrollments).length
      <= response_body(GET /tournaments/{t.tournamentId}/capacity)

# Names for `--fault`: the six faults that the thesis seeds.
x-faults:
  player-insertion: write-not-stored:createPlayer
  player-deletion: wrong-target:deletePlayer
  tournament-insertion: field-dropped=capacity:createTournament
  tournament-update: update-ignored:replaceTournament
  tournament-deletion: null-body:deleteTournament
  enrollment-deletion: write-not-stored:withdraw

paths:
  /players:
    get:
      tags: [players]
      operationId: listPlayers
      x-ensures:
        - response_body(this).length >= 0
      responses:
        "200": {$ref: "#/components/responses/Players"}
    post:
      tags: [players]
      operationId: createPlayer
      x-requires:
        - response_code(GET /players/{playerNIF}) == 404
      x-ensures:
        - response_body(this) == request_body(this)
        - response_body(GET /players/{playerNIF}) contains request_body(this)
        - exists p in response_body(GET /players) :- p.playerNIF == {playerNIF}
      x-on-refusal:
        - response_body(GET /players/{playerNIF}) == previous(response_body(GET /players/{playerNIF}))
      requestBody: {$ref: "#/components/requestBodies/Player"}
      responses:
        "200": {$ref: "#/components/responses/Player"}
        "400": {$ref: "#/components/responses/Invalid"}
        "409": {$ref: "#/components/responses/Conflict"}

  /players/{playerNIF}:
    parameters:
      - $ref: "#/components/parameters/playerNIF"
    get:
      tags: [players]
      operationId: readPlayer
      x-ensures:
        - response_body(this).playerNIF == {playerNIF}
      x-may-refuse:
        - for p in response_body(GET /players) :- p.playerNIF != {playerNIF}
      responses:
        "200": {$ref: "#/components/responses/Player"}
        "404": {$ref: "#/components/responses/Absent"}
    put:
      tags: [players]
      operationId: replacePlayer
      x-requires:
        - response_code(GET /players/{playerNIF}) == 200
      x-ensures:
        - response_body(this) == request_body(this)
        # The answer alone could be an echo, so the player is read back.
        - response_body(GET /players/{playerNIF}) contains request_body(this).{firstName, lastName, address, email, phone}
        - response_body(GET /players/{playerNIF}) in response_body(GET /players)
        - for p in previous(response_body(GET /players)) :-
            p.playerNIF != {playerNIF} => p in response_body(GET /players)
      requestBody: {$ref: "#/components/requestBodies/Player"}
      responses:
        "200": {$ref: "#/components/responses/Player"}
        "400": {$ref: "#/components/responses/Invalid"}
        "404": {$ref: "#/components/responses/Absent"}
    delete:
      tags: [players]
      operationId: deletePlayer
      x-requires:
        - response_code(GET /players/{playerNIF}) == 200
      x-ensures:
        - response_code(GET /players/{playerNIF}) == 404
        - response_body(this) == previous(response_body(GET /players/{playerNIF}))
        - for p in previous(response_body(GET /players)) :-
            p.playerNIF != {playerNIF} => p in response_body(GET /players)
        - for p in response_body(GET /players) :- p.playerNIF != {playerNIF}
      responses:
        "200": {$ref: "#/components/responses/Player"}
        "404": {$ref: "#/components/responses/Absent"}

  /players/{playerNIF}/enrollments:
    parameters:
      - $ref: "#/components/parameters/playerNIF"
    get:
      tags: [players]
      operationId: listTournamentsOfPlayer
      x-requires:
        - response_code(GET /players/{playerNIF}) == 200
      x-ensures:
        - response_body(this) != null
        - for t in response_body(this) :-
            response_code(GET /tournaments/{t.tournamentId}/enrollments/{playerNIF}) == 200
      responses:
        "200": {$ref: "#/components/responses/Tournaments"}
        "404": {$ref: "#/components/responses/Absent"}

  /tournaments:
    get:
      tags: [tournaments]
      operationId: listTournaments
      x-ensures:
        - response_body(this).length >= 0
      responses:
        "200": {$ref: "#/components/responses/Tournaments"}
    post:
      tags: [tournaments]
      operationId: createTournament
      x-ensures:
        - response_body(this) == request_body(this)
        - response_body(GET /tournaments/{tournamentId}) contains request_body(this)
        - exists t in response_body(GET /tournaments) :- t.tournamentId == {tournamentId}
      requestBody: {$ref: "#/components/requestBodies/Tournament"}
      responses:
        "200": {$ref: "#/components/responses/Tournament"}
        "400": {$ref: "#/components/responses/Invalid"}

  /tournaments/{tournamentId}:
    parameters:
      - $ref: "#/components/parameters/tournamentId"
    get:
      tags: [tournaments]
      operationId: readTournament
      x-ensures:
        - response_body(this).tournamentId == {tournamentId}
      x-may-refuse:
        - for t in response_body(GET /tournaments) :- t.tournamentId != {tournamentId}
      responses:
        "200": {$ref: "#/components/responses/Tournament"}
        "404": {$ref: "#/components/responses/Absent"}
    put:
      tags: [tournaments]
      operationId: replaceTournament
      x-requires:
        - response_code(GET /tournaments/{tournamentId}) == 200
      x-ensures:
        - response_body(this) != null
        - response_body(GET /tournaments/{tournamentId}) contains request_body(this).{tournamentName, capacity}
        - response_body(GET /tournaments/{tournamentId}) in response_body(GET /tournaments)
        - for t in previous(response_body(GET /tournaments)) :-
            t.tournamentId != {tournamentId} => t in response_body(GET /tournaments)
      x-may-refuse:
        - request_body(this).capacity < previous(response_body(GET /tournaments/{tournamentId}/enrollments).length)
      x-on-refusal:
        - response_body(GET /tournaments) == previous(response_body(GET /tournaments))
      requestBody: {$ref: "#/components/requestBodies/Tournament"}
      responses:
        "200": {$ref: "#/components/responses/Tournament"}
        "400": {$ref: "#/components/responses/Invalid"}
        "404": {$ref: "#/components/responses/Absent"}
        "409": {$ref: "#/components/responses/Conflict"}
    delete:
      tags: [tournaments]
      operationId: deleteTournament
      x-requires:
        - response_code(GET /tournaments/{tournamentId}) == 200
      x-ensures:
        - response_code(GET /tournaments/{tournamentId}) == 404
        - response_body(this) == previous(response_body(GET /tournaments/{tournamentId}))
        - for t in previous(response_body(GET /tournaments)) :-
            t.tournamentId != {tournamentId} => t in response_body(GET /tournaments)
        - for t in response_body(GET /tournaments) :- t.tournamentId != {tournamentId}
      responses:
        "200": {$ref: "#/components/responses/Tournament"}
        "404": {$ref: "#/components/responses/Absent"}

  /tournaments/{tournamentId}/capacity:
    parameters:
      - $ref: "#/components/parameters/tournamentId"
    get:
      tags: [tournaments]
      operationId: readCapacity
      x-requires:
        - response_code(GET /tournaments/{tournamentId}) == 200
      x-ensures:
        - response_body(this) == response_body(GET /tournaments/{tournamentId}).capacity
      responses:
        "200":
          description: The number of seats.
          content:
            application/json:
              schema: {type: integer}
        "404": {$ref: "#/components/responses/Absent"}

  /tournaments/{tournamentId}/enrollments:
    parameters:
      - $ref: "#/components/parameters/tournamentId"
    get:
      tags: [tournaments]
      operationId: listEnrolledPlayers
      x-requires:
        - response_code(GET /tournaments/{tournamentId}) == 200
      x-ensures:
        - response_body(this) == response_body(GET /tournaments/{tournamentId}).players
      responses:
        "200": {$ref: "#/components/responses/Players"}
        "404": {$ref: "#/components/responses/Absent"}
    post:
      tags: [tournaments]
      operationId: enroll
      x-requires:
        - response_code(GET /tournaments/{tournamentId}) == 200
        - response_code(GET /players/{playerNIF}) == 200
        - response_code(GET /tournaments/{tournamentId}/enrollments/{playerNIF}) == 404
      x-ensures:
        - response_body(this) == response_body(GET /tournaments/{tournamentId})
        - response_code(GET /tournaments/{tournamentId}/enrollments/{playerNIF}) == 200
        - exists p in response_body(GET /tournaments/{tournamentId}/enrollments) :- p.playerNIF == {playerNIF}
        - exists t in response_body(GET /players/{playerNIF}/enrollments) :- t.tournamentId == {tournamentId}
      # The invariant is what forbids one player too many. This only says that the refusal is no surprise.
      x-may-refuse:
        - previous(response_body(GET /tournaments/{tournamentId}/enrollments).length)
            >= previous(response_body(GET /tournaments/{tournamentId}/capacity))
      x-on-refusal:
        - response_body(GET /tournaments/{tournamentId}/enrollments)
            == previous(response_body(GET /tournaments/{tournamentId}/enrollments))
      requestBody: {$ref: "#/components/requestBodies/Player"}
      responses:
        "200": {$ref: "#/components/responses/Tournament"}
        "400": {$ref: "#/components/responses/Invalid"}
        "404": {$ref: "#/components/responses/Absent"}
        "409": {$ref: "#/components/responses/Conflict"}

  /tournaments/{tournamentId}/enrollments/{playerNIF}:
    parameters:
      - $ref: "#/components/parameters/tournamentId"
      - $ref: "#/components/parameters/playerNIF"
    get:
      tags: [tournaments]
      operationId: checkEnrollment
      x-requires:
        - response_code(GET /tournaments/{tournamentId}) == 200 &&
            exists p in response_body(GET /tournaments/{tournamentId}/enrollments) :- p.playerNIF == {playerNIF}
      x-ensures:
        - response_body(this).tournamentId == {tournamentId}
      responses:
        "200": {$ref: "#/components/responses/Tournament"}
        "404": {$ref: "#/components/responses/Absent"}
    delete:
      tags: [tournaments]
      operationId: withdraw
      x-requires:
        - response_code(GET /tournaments/{tournamentId}/enrollments/{playerNIF}) == 200
      x-ensures:
        - response_body(this) == response_body(GET /tournaments/{tournamentId})
        - response_code(GET /tournaments/{tournamentId}/enrollments/{playerNIF}) == 404
        - response_code(GET /players/{playerNIF}) == 200
        - for p in previous(response_body(GET /tournaments/{tournamentId}/enrollments)) :-
            p.playerNIF != {playerNIF} => p in response_body(GET /tournaments/{tournamentId}/enrollments)
        - for p in response_body(GET /tournaments/{tournamentId}/enrollments) :- p.playerNIF != {playerNIF}
      responses:
        "200": {$ref: "#/components/responses/Tournament"}
        "404": {$ref: "#/components/responses/Absent"}

components:
  parameters:
    playerNIF:
      name: playerNIF
      in: path
      required: true
      schema: {$ref: "#/components/schemas/NIF"}
    tournamentId:
      name: tournamentId
      in: path
      required: true
      schema: {type: integer, minimum: 0}

  requestBodies:
    Player:
      required: true
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Player"}
    Tournament:
      required: true
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Tournament"}

  responses:
    Player:
      description: One player.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Player"}
    Players:
      description: A list of players.
      content:
        application/json:
          schema: {type: array, items: {$ref: "#/components/schemas/Player"}}
    Tournament:
      description: One tournament.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Tournament"}
    Tournaments:
      description: A list of tournaments.
      content:
        application/json:
          schema: {type: array, items: {$ref: "#/components/schemas/Tournament"}}
    Invalid:
      description: The body breaks its schema.
      content: &problem
        application/json:
          schema: {$ref: "#/components/schemas/Problem"}
    Absent:
      description: Something that the request names is not there.
      content: *problem
    Conflict:
      description: The request is a duplicate, or there are too few seats.
      content: *problem

  schemas:
    NIF:
      description: A Portuguese tax number, which identifies a player.
      type: string
      pattern: ^[12][0-9]{8}$
    Player:
      type: object
      required: [playerNIF, firstName, email]
      properties:
        playerNIF: {$ref: "#/components/schemas/NIF"}
        firstName: {type: string}
        lastName: {type: string}
        address: {type: string}
        email: {type: string, format: email, x-regex: '[a-z]{6}@example\.org'}
        phone: {type: string, pattern: "^[29][0-9]{8}$"}
        tournaments: {type: array, readOnly: true, items: {$ref: "#/components/schemas/Tournament"}}
    Tournament:
      type: object
      required: [tournamentId, tournamentName, capacity]
      properties:
        tournamentId: {type: integer, x-gen: true}
        tournamentName: {type: string}
        capacity: {type: integer, minimum: 0, maximum: 1000}
        players: {type: array, readOnly: true, items: {$ref: "#/components/schemas/Player"}}
    Problem:
      type: object
      properties:
        code: {type: string}
        message: {type: string}
