' The way to Python. The interpreter comes from the user's profile and from nowhere else.
Option Explicit
Option Private Module

#If Win64 Then
Private Const LibraryName As String = "xlwings64-@XLWINGS@.dll"
Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings64-@XLWINGS@.dll" (ByRef result As Variant, ByVal config As String, ByVal mode As Long) As Long
#Else
Private Const LibraryName As String = "xlwings32-@XLWINGS@.dll"
Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings32-@XLWINGS@.dll" (ByRef result As Variant, ByVal config As String, ByVal mode As Long) As Long
#End If
Private Declare PtrSafe Function LoadLibraryA Lib "kernel32" (ByVal fileName As String) As LongPtr

Private Const SettingsName As String = "\.xl_behavior\xl_behavior.conf"
Private Const MostDeaths As Long = 4

Private serverCommand As String
' Why Python cannot be had. While it is set, no cell tries again.
Private startFault As String
' How often Python has stopped since it last answered.
Private deaths As Long

Public Function ProfileSetting(ByVal wanted As String) As String
    Dim files As Object, stream As Object, entry As Variant, settingsPath As String
    Set files = CreateObject("Scripting.FileSystemObject")
    settingsPath = Environ("USERPROFILE") & SettingsName
    If Not files.FileExists(settingsPath) Then settingsPath = WideProfile(Environ("USERPROFILE")) & SettingsName
    If Not files.FileExists(settingsPath) Then Exit Function
    Set stream = files.OpenTextFile(settingsPath, 1, False, -1) ' To read, as UTF-16.
    For Each entry In Split(stream.ReadAll, vbCrLf)
        If Left$(entry, Len(wanted) + 1) = wanted & "=" Then ProfileSetting = Trim$(Mid$(entry, Len(wanted) + 2))
    Next
    stream.Close
End Function

' Environ loses letters outside the system's code page.
Private Function WideProfile(ByVal narrow As String) As String
    WideProfile = narrow
    On Error Resume Next
    WideProfile = CreateObject("WScript.Shell").ExpandEnvironmentStrings("%USERPROFILE%")
End Function

' A button is the user's wish to try again, perhaps with other settings.
Public Sub ForgetFault()
    If startFault <> "" Then serverCommand = ""
    startFault = ""
    deaths = 0
End Sub

' If Python stops during a call, it is started again and asked once more.
Public Function CallPython(ByVal functionName As String, ByVal values As Variant) As Variant
    Dim server As Variant, result As Variant, cause As String, attempts As Long
    For attempts = 1 To 2
        If startFault = "" Then startFault = StartFailure(server)
        If startFault <> "" Then Err.Raise 1000, "xl_behavior", startFault
        If Answers(server, functionName, values, result, cause) Then
            deaths = 0
            CallPython = result
            Exit Function
        End If
        If IsAlive(server) Then Err.Raise 1000, "xl_behavior", "Python could not take the call: " & cause
        cause = "Python stopped, and again when it was started anew. The machine may lack memory. " & cause
        XLPyDLLActivateAuto server, serverCommand, -1 ' This also ends the processes that it started.
        deaths = deaths + 1
        If deaths >= MostDeaths Then startFault = cause
    Next
    Err.Raise 1000, "xl_behavior", cause
End Function

Private Function Answers(ByVal server As Object, ByVal functionName As String, ByVal values As Variant, ByRef result As Variant, ByRef cause As String) As Boolean
    On Error GoTo failed
    result = server.CallUDF("udfs.hosts.excel.server", functionName, values)
    Answers = True
    Exit Function
failed:
    cause = Err.Description
End Function

Private Function IsAlive(ByVal server As Object) As Boolean
    Dim result As Variant, cause As String
    IsAlive = Answers(server, "is_alive", Array(0), result, cause)
End Function

' Empty text once the server runs.
Private Function StartFailure(ByRef server As Variant) As String
    Dim cause As String
    On Error GoTo failed
    If serverCommand = "" Then serverCommand = PreparedCommand()
    If XLPyDLLActivateAuto(server, serverCommand, 1) = 0 Then Exit Function
    cause = CStr(server)
    GoTo explain
failed:
    cause = Err.Description
explain:
    StartFailure = "Python could not be started, so our functions show #VALUE!. A security policy may forbid Excel to start a program or call a library. " & _
        "Run xl_behavior doctor from the Start menu. Once it is mended, press Repair formulas." & vbLf & vbLf & cause
End Function

Private Function PreparedCommand() As String
    Dim interpreter As String, folder As String
    interpreter = ProfileSetting("interpreter")
    If InStr(interpreter, "\") = 0 Then Err.Raise 1001, "xl_behavior", "The settings name no Python."
    ' The library lies beside the interpreter, or one folder up in a virtual environment.
    folder = ParentFolder(interpreter)
    If LoadLibraryA(folder & "\" & LibraryName) = 0 Then
        If LoadLibraryA(ParentFolder(folder) & "\" & LibraryName) = 0 Then
            Err.Raise 1002, "xl_behavior", LibraryName & " is not beside " & interpreter & ", or may not be loaded."
        End If
    End If
    PreparedCommand = """" & interpreter & """ " & @ARGUMENTS@
End Function

Private Function ParentFolder(ByVal fullPath As String) As String
    If InStr(fullPath, "\") > 0 Then ParentFolder = Left$(fullPath, InStrRev(fullPath, "\") - 1)
End Function
