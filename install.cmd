@echo off
rem Double-click to install the Excel add-in for this user.
set "STARTER=python"
where /q py && set "STARTER=py -3"
%STARTER% "%~dp0start.py" install %*
if errorlevel 1 echo That did not work. Python 3.11 or later must be installed, and Excel closed.
pause
