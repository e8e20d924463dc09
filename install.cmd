@echo off
rem Double-click to install the Excel add-in for this user.
setlocal
set STATUS=1
if not exist "%~dp0start.py" goto packed
set STARTER="%~dp0python\python.exe"
if exist "%~dp0python\python.exe" goto found
set STARTER=py -3
where /q py
if errorlevel 1 set STARTER=python
:found
%STARTER% -E -s "%~dp0start.py" install %*
set STATUS=%errorlevel%
if %STATUS%==0 goto finished
echo That did not work. Excel must be closed.
if not exist "%~dp0python\python.exe" echo Python 3.11 or later must be installed.
goto finished
:packed
echo Unpack the whole zip first, and double-click install.cmd in the new folder.
:finished
pause
exit /b %STATUS%
