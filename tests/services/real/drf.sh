#!/usr/bin/env bash
# The Django REST framework app in drf/, on SQLite. OpenAPI at /api/schema/. Its user is alice / wonderland1.
APP=$(cd "$(dirname "$0")" && pwd)
. "$APP/common.sh"
pip_once django==5.2.20 djangorestframework==3.18.3 drf-spectacular==0.30.0
DJANGO=(DB="$DATA/db.sqlite3" BUG="${BUG:-}" PYTHONPATH="$APP/drf" DJANGO_SETTINGS_MODULE=settings python -B -m django)
run "${DJANGO[@]}" migrate --run-syncdb -v0
run "${DJANGO[@]}" shell -v0 -c "
from django.contrib.auth.models import User
User.objects.create_user('alice', password='wonderland1')"
run "${DJANGO[@]}" runserver "127.0.0.1:$PORT" --noreload
