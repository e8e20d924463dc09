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

Private serverCommand As String

Public Function ProfileSetting(ByVal wanted As String) As String
    Dim files As Object, stream As Object, entry As Variant, settingsPath As String
    Set files = CreateObject("Scripting.FileSystemObject")
    settingsPath = Environ("USERPROFILE") & "\.xl_behavior\xl_behavior.conf"
    If Not files.FileExists(settingsPath) Then Exit Function
    Set stream = files.OpenTextFile(settingsPath, 1, False, -1) ' To read, as UTF-16.
    For Each entry In Split(stream.ReadAll, vbCrLf)
        If Left$(entry, Len(wanted) + 1) = wanted & "=" Then ProfileSetting = Trim$(Mid$(entry, Len(wanted) + 2))
    Next
    stream.Close
End Function

Public Function CallPython(ByVal functionName As String, ByVal values As Variant) As Variant
    Dim server As Variant
    If serverCommand = "" Then serverCommand = PreparedCommand()
    If XLPyDLLActivateAuto(server, serverCommand, 1) <> 0 Then Err.Raise 1000, "xl_behavior", CStr(server)
    CallPython = server.CallUDF("udfs.hosts.excel.server", functionName, values)
End Function

Private Function PreparedCommand() As String
    Dim interpreter As String, folder As String
    interpreter = ProfileSetting("interpreter")
    If InStr(interpreter, "\") = 0 Then Err.Raise 1001, "xl_behavior", "The settings name no Python."
    ' The library lies beside the interpreter, or one folder up in a virtual environment.
    folder = ParentFolder(interpreter)
    If LoadLibraryA(folder & "\" & LibraryName) = 0 Then
        If LoadLibraryA(ParentFolder(folder) & "\" & LibraryName) = 0 Then
            Err.Raise 1002, "xl_behavior", LibraryName & " is not beside " & interpreter & "."
        End If
    End If
    PreparedCommand = """" & interpreter & """ @PYTHON_FLAGS@ -c ""import udfs.hosts.excel.server as s; s.serve('$(CLSID)')"""
End Function

Private Function ParentFolder(ByVal fullPath As String) As String
    If InStr(fullPath, "\") > 0 Then ParentFolder = Left$(fullPath, InStrRev(fullPath, "\") - 1)
End Function
